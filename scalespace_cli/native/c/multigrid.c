/* The bindings of the multigrid's loops. */
#include "binding.h"

enum { WEIGHTS, OCCUPIED, SUMS, FIRST, SECOND, THIRD, FOURTH, VIEWS };

static bool as_grid(const Py_buffer *views, GridJob *job) {
    const Py_buffer *weights = views + WEIGHTS;
    if (!has_layout(weights, 4, sizeof(float)) || weights->shape[2] != 2) return false;
    Index planes = weights->shape[0], rows = weights->shape[1] - 2, columns = weights->shape[3];
    const float *diagonal = weights->buf;
    job->grid = (Grid){rows, columns, views[OCCUPIED].buf, diagonal, NULL, NULL};
    if (planes == 3) {
        job->grid.east = diagonal + 2 * (rows + 2) * columns;
        job->grid.south = diagonal + 4 * (rows + 2) * columns;
    }
    job->sums = views[SUMS].buf;
    return (planes == 1 || planes == 3) && rows > 0 && rows % 2 == 0 && columns % GRID_BLOCK == 0 &&
           views[OCCUPIED].len == rows / 2 * columns / GRID_BLOCK &&
           views[SUMS].len == 2 * columns * (Index)sizeof(double);
}

/* The data of `view` if it is writable and has one value per grid cell, otherwise NULL. */
static void *as_cells(const Py_buffer *view, const Grid *grid, size_t item_size) {
    bool fits = has_layout(view, 3, item_size) && view->shape[0] == grid->rows + 2 && view->shape[1] == 2 &&
                view->shape[2] == grid->columns;
    return fits && !view->readonly ? view->buf : NULL;
}

static PyObject *run(void (*loop)(GridJob), const GridJob *job, Py_buffer *views, int count, bool valid) {
    Py_BEGIN_ALLOW_THREADS
    if (valid) loop(*job);
    Py_END_ALLOW_THREADS
    return finish(views, count, valid, DONE);
}

static PyObject *change_level(PyObject *arguments, bool downwards) {
    Py_buffer views[VIEWS], *coarse = views + THIRD;
    const Loops *loops;
    if (!PyArg_ParseTuple(arguments, "O&O&O&w*O&O&O&", named_loops, &loops, contiguous, views + WEIGHTS, contiguous,
                          views + OCCUPIED, views + SUMS, contiguous, views + FIRST, contiguous, views + SECOND,
                          contiguous, coarse))
        return NULL;

    GridJob job = {.coarse = coarse->buf};
    bool valid = as_grid(views, &job) && (job.residual = as_cells(views + FIRST, &job.grid, sizeof(float))) &&
                 (job.correction = as_cells(views + SECOND, &job.grid, sizeof(float))) &&
                 has_layout(coarse, 3, sizeof(float)) && !coarse->readonly && coarse->shape[0] > job.grid.rows / 2 &&
                 coarse->shape[1] == 2 && (job.coarse_columns = coarse->shape[2]) >= job.grid.columns / 2;
    return run(downwards ? loops->grid->descend : loops->grid->ascend, &job, views, THIRD + 1, valid);
}

static PyObject *call_descend(PyObject *Py_UNUSED(module), PyObject *arguments) {
    return change_level(arguments, true);
}
static PyObject *call_ascend(PyObject *Py_UNUSED(module), PyObject *arguments) {
    return change_level(arguments, false);
}

static PyObject *call_update_direction(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[VIEWS];
    const Loops *loops;
    GridJob job = {0};
    if (!PyArg_ParseTuple(arguments, "O&O&O&w*O&O&d", named_loops, &loops, contiguous, views + WEIGHTS, contiguous,
                          views + OCCUPIED, views + SUMS, contiguous, views + FIRST, contiguous, views + SECOND,
                          &job.factor))
        return NULL;

    bool valid = as_grid(views, &job) && (job.direction = as_cells(views + FIRST, &job.grid, sizeof(float))) &&
                 (job.correction = as_cells(views + SECOND, &job.grid, sizeof(float)));
    return run(loops->grid->update_direction, &job, views, SECOND + 1, valid);
}

static PyObject *call_update_solution(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[VIEWS];
    const Loops *loops;
    GridJob job = {0};
    if (!PyArg_ParseTuple(arguments, "O&O&O&w*O&O&O&O&d", named_loops, &loops, contiguous, views + WEIGHTS, contiguous,
                          views + OCCUPIED, views + SUMS, contiguous, views + FIRST, contiguous, views + SECOND,
                          contiguous, views + THIRD, contiguous, views + FOURTH, &job.factor))
        return NULL;

    bool valid = as_grid(views, &job) && (job.solution = as_cells(views + FIRST, &job.grid, sizeof(double))) &&
                 (job.residual = as_cells(views + SECOND, &job.grid, sizeof(float))) &&
                 (job.right_side = as_cells(views + THIRD, &job.grid, sizeof(double))) &&
                 (job.direction = as_cells(views + FOURTH, &job.grid, sizeof(float)));
    return run(loops->grid->update_solution, &job, views, VIEWS, valid);
}

PyMethodDef multigrid_functions[] = {
    {"descend", call_descend, METH_VARARGS, "Relax from zero, and restrict the residual to the coarser grid."},
    {"ascend", call_ascend, METH_VARARGS, "Prolong the coarser grid's correction, and relax."},
    {"update_direction", call_update_direction, METH_VARARGS, "Find the next direction of conjugate gradients."},
    {"update_solution", call_update_solution, METH_VARARGS, "Step along the direction, and find the residual."},
    {NULL, NULL, 0, NULL},
};
