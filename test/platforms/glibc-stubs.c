// What Debian's libstdc++ and libgcc_s import and musl lacks, so that they load. Nothing that the
// tests run calls these: the addon has its own C++ library.
char __libc_single_threaded;
int __cpu_model[4];

int __cpu_indicator_init(void) { return 0; }
int __cxa_thread_atexit_impl(void) { return 0; }
int __strftime_l(void) { return 0; }
int _dl_find_object(void) { return -1; }
unsigned arc4random(void) { __builtin_trap(); }
