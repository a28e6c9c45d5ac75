/* The loops of detection/, and their bindings. */
#include "binding.h"

PyMethodDef detection_functions[] = {
    {NULL, NULL, 0, NULL},
};
