/* Helpers for the Python bindings: acquiring and checking buffers, and turning an `Outcome` into a result. */
#ifndef BINDING_H
#define BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "core.h"

/* Each file of bindings has a method table, which module.c adds to the module. */
extern PyMethodDef comparison_functions[], sharpening_functions[], restoration_functions[];
extern PyMethodDef multigrid_functions[], png_functions[];

/* Converters for PyArg_ParseTuple, which calls them again with NULL if a later argument fails. */
static inline int take_buffer(PyObject *object, Py_buffer *view, int flags) {
    if (!object) {
        PyBuffer_Release(view);
        return 0;
    }
    return PyObject_GetBuffer(object, view, flags) ? 0 : Py_CLEANUP_SUPPORTED;
}
/* Converts the name of an instruction set to its `const Loops *`, or raises ValueError. */
int named_loops(PyObject *name, void *loops);
static inline int readable(PyObject *object, void *view) { return take_buffer(object, view, PyBUF_RECORDS_RO); }
static inline int writable(PyObject *object, void *view) { return take_buffer(object, view, PyBUF_RECORDS); }
static inline int contiguous(PyObject *object, void *view) { return take_buffer(object, view, PyBUF_C_CONTIGUOUS); }

static inline bool has_layout(const Py_buffer *view, int dimensions, size_t item_size) {
    return view->ndim == dimensions && (size_t)view->itemsize == item_size;
}

static inline PyObject *finish(Py_buffer *views, int count, bool valid, Outcome outcome) {
    for (int i = 0; i < count; i++) PyBuffer_Release(views + i);
    if (!valid) return PyErr_Format(PyExc_ValueError, "the arrays given to the C core do not fit together");
    return outcome == NO_MEMORY ? PyErr_NoMemory() : PyBool_FromLong(outcome == DONE);
}

#endif
