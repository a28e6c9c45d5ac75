/* The binding of sharpening_loops.h. */
#include "binding.h"

static bool as_line(const Py_buffer *view, SampleType *type) {
    static const char formats[] = "BHfd"; /* In the order of SampleType. */
    const char *format = strchr(formats, view->format[strlen(view->format) - 1]);
    if (format) *type = (SampleType)(format - formats);
    return format && view->ndim == 1 && PyBuffer_IsContiguous(view, 'C');
}

static PyObject *call_add_detail(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[2], *source = views, *blurred = views + 1;
    const Loops *loops;
    double keep, amount, threshold;
    if (!PyArg_ParseTuple(arguments, "O&O&O&ddd", named_loops, &loops, readable, source, writable, blurred, &keep,
                          &amount, &threshold))
        return NULL;

    SampleType type = UINT8, precision = UINT8;
    bool valid = as_line(source, &type) && as_line(blurred, &precision) && precision >= FLOAT32 &&
                 source->shape[0] == blurred->shape[0];
    Py_BEGIN_ALLOW_THREADS
    if (valid) loops->add_detail(source->buf, type, blurred->buf, precision, source->shape[0], keep, amount, threshold);
    Py_END_ALLOW_THREADS
    return finish(views, 2, valid, DONE);
}

PyMethodDef sharpening_functions[] = {
    {"add_detail", call_add_detail, METH_VARARGS, "Replace a blur by the image plus the detail that it removed."},
    {NULL, NULL, 0, NULL},
};
