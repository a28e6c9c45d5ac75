/* The loops of comparison/, and their bindings. */
#include "binding.h"

PyMethodDef comparison_functions[] = {
    {NULL, NULL, 0, NULL},
};
