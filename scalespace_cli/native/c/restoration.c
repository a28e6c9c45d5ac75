/* The loops of restoration/, and their bindings. */
#include "binding.h"

PyMethodDef restoration_functions[] = {
    {NULL, NULL, 0, NULL},
};
