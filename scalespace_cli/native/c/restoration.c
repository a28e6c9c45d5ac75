/* The bindings of restoration_loops.h. */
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

/* Fills in the fields that all steps share. The state consists of `parts` arrays of the target's shape. */
static bool as_job(const Py_buffer *views, Index parts, ProximalJob *job) {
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

static bool as_shrinking_job(const Py_buffer *views, Index parts, ProximalJob *job) {
    const Py_buffer *latent = views + OWN, *thresholds = latent + 1, *weights = latent + 2;
    job->latent = latent->buf;
    job->thresholds = thresholds->buf;
    job->weights = weights->buf;
    return as_job(views, parts, job) && holds(latent, job->channels * job->rows * job->columns) &&
           holds(thresholds, job->channels) && holds(weights, job->channels);
}

static PyObject *run(ProximalStep *step, const ProximalJob *job, Py_buffer *views, bool valid) {
    Outcome outcome = DONE;
    Py_BEGIN_ALLOW_THREADS
    if (valid) outcome = step(job);
    Py_END_ALLOW_THREADS
    return finish(views, VIEWS, valid, outcome);
}

static PyObject *call_fit_data(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[VIEWS], *low = views + OWN, *high = low + 1, *mixing = low + 2;
    const Loops *loops;
    ProximalJob job = {0};
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&O&O&O&fff", named_loops, &loops, ALL_VIEWS, &job.relaxation,
                          &job.data_weight, &job.max_step))
        return NULL;
    job.low = low->buf;
    job.high = high->buf;
    job.mixing = mixing->buf;
    bool valid = as_job(views, 1, &job) && holds(low, job.channels * job.rows * job.columns) &&
                 holds(high, job.channels * job.rows * job.columns) && holds(mixing, job.channels * job.channels);
    return run(loops->restoration->fit_data, &job, views, valid);
}

static PyObject *call_shrink_gradient(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[VIEWS];
    const Loops *loops;
    ProximalJob job = {0};
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&O&O&O&f", named_loops, &loops, ALL_VIEWS, &job.relaxation)) return NULL;
    return run(loops->restoration->shrink_gradient, &job, views, as_shrinking_job(views, 2, &job));
}

static PyObject *call_shrink_blocks(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[VIEWS];
    const Loops *loops;
    ProximalJob job = {0};
    int phase;
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&O&O&O&fi", named_loops, &loops, ALL_VIEWS, &job.relaxation, &phase))
        return NULL;
    job.phase = phase;
    return run(loops->restoration->shrink_blocks, &job, views, as_shrinking_job(views, 1, &job) && phase >= 0);
}

PyMethodDef restoration_functions[] = {
    {"fit_data", call_fit_data, METH_VARARGS, "The proximal step of the Huber data term."},
    {"shrink_gradient", call_shrink_gradient, METH_VARARGS, "The proximal step of total variation."},
    {"shrink_blocks", call_shrink_blocks, METH_VARARGS, "Shrink the DCT coefficients of overlapping blocks."},
    {NULL, NULL, 0, NULL},
};
