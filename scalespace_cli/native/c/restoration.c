/* The bindings of the loops of restoration/. */
#include "binding.h"

#include "restoration.h"

static int floats(PyObject *object, void *view) {
    return take_buffer(object, view, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE | PyBUF_FORMAT);
}

static bool holds(const Py_buffer *view, Index count) {
    return !strcmp(view->format, "f") && view->len == count * (Index)sizeof(float);
}

/* Every step takes these first, and then three arrays of its own. */
enum { TARGET, STATE, SCALE, OWN, VIEWS = OWN + 3 };
#define ALL_VIEWS \
    floats, views, floats, views + 1, floats, views + 2, floats, views + 3, floats, views + 4, floats, views + 5

/* Fills in what the steps share; the state has `parts` arrays like the target. */
static bool as_job(const Py_buffer *views, Index parts, StepJob *job) {
    if (views[TARGET].ndim != 3) return false;
    job->channels = views[TARGET].shape[0];
    job->rows = views[TARGET].shape[1];
    job->columns = views[TARGET].shape[2];
    job->target = views[TARGET].buf;
    job->state = views[STATE].buf;
    job->scale = views[SCALE].buf;
    const Index size = job->rows * job->columns;
    return (job->channels == 1 || job->channels == COLOURS) && size && job->rows % BLOCK == 0 &&
           job->columns % BLOCK == 0 && holds(views + TARGET, job->channels * size) &&
           holds(views + STATE, parts * job->channels * size) && holds(views + SCALE, size);
}

static bool as_shrinking_job(const Py_buffer *views, Index parts, StepJob *job) {
    const Py_buffer *scene = views + OWN, *thresholds = scene + 1, *weights = scene + 2;
    job->scene = scene->buf;
    job->thresholds = thresholds->buf;
    job->weights = weights->buf;
    return as_job(views, parts, job) && holds(scene, job->channels * job->rows * job->columns) &&
           holds(thresholds, job->channels) && holds(weights, job->channels);
}

static PyObject *run(Step *step, const StepJob *job, Py_buffer *views, bool valid) {
    Outcome outcome = DONE;
    Py_BEGIN_ALLOW_THREADS
    if (valid) outcome = step(job);
    Py_END_ALLOW_THREADS
    return finish(views, VIEWS, valid, outcome);
}

static PyObject *call_fit_data(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[VIEWS], *low = views + OWN, *high = low + 1, *mixing = low + 2;
    const Loops *loops;
    StepJob job = {0};
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&O&O&O&fff", named_loops, &loops, ALL_VIEWS, &job.relaxation, &job.trust,
                          &job.reach))
        return NULL;
    job.low = low->buf;
    job.high = high->buf;
    job.mixing = mixing->buf;
    bool valid = as_job(views, 1, &job) && holds(low, job.channels * job.rows * job.columns) &&
                 holds(high, job.channels * job.rows * job.columns) && holds(mixing, job.channels * job.channels);
    return run(loops->restoration->fit_data, &job, views, valid);
}

static PyObject *call_shrink_slopes(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[VIEWS];
    const Loops *loops;
    StepJob job = {0};
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&O&O&O&f", named_loops, &loops, ALL_VIEWS, &job.relaxation)) return NULL;
    return run(loops->restoration->shrink_slopes, &job, views, as_shrinking_job(views, 2, &job));
}

static PyObject *call_shrink_blocks(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[VIEWS];
    const Loops *loops;
    StepJob job = {0};
    int phase;
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&O&O&O&fi", named_loops, &loops, ALL_VIEWS, &job.relaxation, &phase))
        return NULL;
    job.phase = phase;
    return run(loops->restoration->shrink_blocks, &job, views, as_shrinking_job(views, 1, &job) && phase >= 0);
}

PyMethodDef restoration_functions[] = {
    {"fit_data", call_fit_data, METH_VARARGS, "Draw the blurred scene towards the photograph."},
    {"shrink_slopes", call_shrink_slopes, METH_VARARGS, "Shrink the scene's gradient."},
    {"shrink_blocks", call_shrink_blocks, METH_VARARGS, "Shrink the cosine terms of overlapping blocks."},
    {NULL, NULL, 0, NULL},
};
