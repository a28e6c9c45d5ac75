/* The bindings of comparison_loops.h. */
#include "binding.h"

#include "comparison.h"

enum { ACTUAL, EXPECTED, RESULT };

static bool as_pixels(const Py_buffer *view, Pixels *pixels) {
    if (!has_layout(view, 3, 1) || view->len == 0) return false;
    Index channels = view->shape[2], step = view->shape[1] == 1 ? channels : view->strides[1];
    *pixels = (Pixels){view->buf, view->shape[0], view->shape[1], channels, view->strides[0], step};
    return channels == 1 || (view->strides[2] == 1 && channels >= 3 && channels <= step && step <= 4);
}

static bool as_pair(const Py_buffer *views, Pixels *pair) {
    return as_pixels(views + ACTUAL, pair) && as_pixels(views + EXPECTED, pair + 1) && pair[0].rows == pair[1].rows &&
           pair[0].columns == pair[1].columns;
}

static bool as_cells(const Py_buffer *view, Cells *grid) {
    const Index size = sizeof(float);
    if (!has_layout(view, 3, size)) return false;
    *grid = (Cells){view->buf,      view->shape[0],          view->shape[1],
                    view->shape[2], view->strides[0] / size, view->strides[1] / size};
    return grid->columns == 1 || view->strides[2] == size;
}

static PyObject *call_pixel_errors(PyObject *Py_UNUSED(module), PyObject *arguments) {
    enum { SQUARES = RESULT + 1, VIEWS };
    Py_buffer views[VIEWS];
    const Loops *loops;
    if (!PyArg_ParseTuple(arguments, "O&O&O&w*w*", named_loops, &loops, readable, views + ACTUAL, readable,
                          views + EXPECTED, views + RESULT, views + SQUARES))
        return NULL;

    Pixels pair[2];
    bool valid = as_pair(views, pair) && pair[0].channels == pair[1].channels && pair[0].step == pair[0].channels &&
                 pair[1].step == pair[1].channels && views[RESULT].len == pair[0].rows * pair[0].columns &&
                 views[SQUARES].len == sizeof(int64_t);
    Py_BEGIN_ALLOW_THREADS
    if (valid) loops->comparison->pixel_errors(pair, pair + 1, views[RESULT].buf, views[SQUARES].buf);
    Py_END_ALLOW_THREADS
    return finish(views, VIEWS, valid, DONE);
}

static PyObject *call_measure_cells(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[RESULT + 1];
    const Loops *loops;
    Py_ssize_t first_row;
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&n", named_loops, &loops, readable, views + ACTUAL, readable,
                          views + EXPECTED, writable, views + RESULT, &first_row))
        return NULL;

    Pixels pair[2];
    Cells cells;
    bool valid = as_pair(views, pair) && as_cells(views + RESULT, &cells) && cells.planes == PLANES && first_row >= 0 &&
                 cells.columns * CELL == round_up(pair->columns, CELL);
    Py_BEGIN_ALLOW_THREADS
    if (valid) loops->comparison->measure_cells(pair, &cells, first_row);
    Py_END_ALLOW_THREADS
    return finish(views, RESULT + 1, valid, DONE);
}

static PyObject *call_measure_colours(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[2];
    const Loops *loops;
    if (!PyArg_ParseTuple(arguments, "O&O&O&", named_loops, &loops, readable, views, writable, views + 1)) return NULL;

    Cells cells, colours;
    bool valid = as_cells(views, &cells) && as_cells(views + 1, &colours) && cells.planes == PLANES &&
                 colours.planes == 2 && cells.rows == colours.rows + 2 && cells.columns == colours.columns + 2;
    Py_BEGIN_ALLOW_THREADS
    if (valid) loops->comparison->measure_colours(&cells, &colours);
    Py_END_ALLOW_THREADS
    return finish(views, 2, valid, DONE);
}

PyMethodDef comparison_functions[] = {
    {"pixel_errors", call_pixel_errors, METH_VARARGS, "The largest error of each pixel, and the sum of squares."},
    {"measure_cells", call_measure_cells, METH_VARARGS, "The statistics of each cell, for the perceptual check."},
    {"measure_colours", call_measure_colours, METH_VARARGS, "The change of colour around each cell."},
    {NULL, NULL, 0, NULL},
};
