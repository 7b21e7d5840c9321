/* Start-up for 32-bit RISC-V under qemu-user, whose system calls reach the files. */
#include "machine.h"

enum { OPEN_AT = 56, READ = 63, WRITE = 64, EXIT = 93, HERE = -100, CREATE = 01101 };

static long input, output;

static long ask_host(long request, long a, long b, long c, long d)
{
    register long a0 __asm__("a0") = a, a1 __asm__("a1") = b, a2 __asm__("a2") = c;
    register long a3 __asm__("a3") = d, a7 __asm__("a7") = request;
    __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a3), "r"(a7) : "memory");
    return a0;
}

bool take(void *buffer, size_t bytes)
{
    return ask_host(READ, input, (long)buffer, (long)bytes, 0) == (long)bytes;
}

void give(const void *buffer, size_t bytes)
{
    ask_host(WRITE, output, (long)buffer, (long)bytes, 0);
}

long measured(long (*function)(void), cost *spent)
{
    (void)spent;
    return function();
}

void _start(void)
{
    input = ask_host(OPEN_AT, HERE, (long)"input", 0, 0);
    output = ask_host(OPEN_AT, HERE, (long)"output", CREATE, 0644);
    ask_host(EXIT, replay(), 0, 0, 0);
}
