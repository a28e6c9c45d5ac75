#define TARGET
#define STEPS baseline_steps
#include "restoration_steps.h"
