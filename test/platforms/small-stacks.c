// Gives each thread that asks for no size of stack the 128 KiB that musl would.
#define _GNU_SOURCE
#include <pthread.h>
#include <stdlib.h>

__attribute__((constructor)) static void shrinkStacks(void) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  if (pthread_attr_setstacksize(&attributes, 128 * 1024) != 0) abort();
  if (pthread_setattr_default_np(&attributes) != 0) abort();
}
