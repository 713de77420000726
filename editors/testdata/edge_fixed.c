#define FIXED
#include "edge.c"
