// The kernels that are the same for every model, compiled once at start-up.
#include "bodies.cuh"
#include "contacts.cuh"
#include "domain.cuh"
#include "integrate.cuh"
#include "bonded.cuh"
#include "lists.cuh"
#include "sort.cuh"
