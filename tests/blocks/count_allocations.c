/* Preloaded, this counts the calls to malloc that have our block library on their stack. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <execinfo.h>
#include <stdatomic.h>
#include <string.h>

void* __libc_malloc(size_t size);

static atomic_int counting;
static atomic_long count;
static __thread int inside __attribute__((tls_model("initial-exec")));

void start_counting(void)
{
    void* frame;
    backtrace(&frame, 1); /* the first call loads the unwinder */
    count = 0;
    counting = 1;
}

long stop_counting(void)
{
    counting = 0;
    return count;
}

static int called_by_us(void)
{
    void* frames[16];
    Dl_info found;
    for (int depth = backtrace(frames, 16); depth-- > 0;) {
        if (dladdr(frames[depth], &found) && strstr(found.dli_fname, "libgnuradio-thpofdma")) {
            return 1;
        }
    }
    return 0;
}

void* malloc(size_t size)
{
    if (counting && !inside) {
        inside = 1;
        count += called_by_us();
        inside = 0;
    }
    return __libc_malloc(size);
}
