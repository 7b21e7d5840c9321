/* Start-up for QEMU's mps2-an386, a Cortex-M4, and its microbit, a Cortex-M0.
 * Files are reached by semihosting. */
#include "machine.h"

enum { OPEN = 1, WRITE = 5, READ = 6, EXIT = 0x18, SUCCESS = 0x20026, FAILURE = 0x20023 };
enum { PAINTED_WORDS = 512, PAINT = 0x5aa5c33c };
enum { CONTROL, VALUE, RELOAD };

#ifdef __ARM_FP
#define TIMER ((volatile uint32_t *)0x40000000)
#else
static uint32_t TIMER[3]; /* nothing is counted on the Cortex-M0 */
#endif

extern char stack_top[];
static uintptr_t input, output;

static uintptr_t ask_host(uintptr_t request, uintptr_t argument)
{
    register uintptr_t r0 __asm__("r0") = request, r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static uintptr_t on_file(uintptr_t request, uintptr_t a, uintptr_t b, uintptr_t c)
{
    volatile uintptr_t block[3] = {a, b, c};
    return ask_host(request, (uintptr_t)block);
}

bool take(void *buffer, size_t bytes)
{
    return on_file(READ, input, (uintptr_t)buffer, bytes) == 0;
}

void give(const void *buffer, size_t bytes)
{
    on_file(WRITE, output, (uintptr_t)buffer, bytes);
}

/* With -icount shift=6 an instruction takes 64 ns, and the Cortex-M4's timer counts down at 25 MHz. */
long measured(long (*function)(void), cost *spent)
{
    volatile uint32_t *top, *word;
    uint32_t start;
    long result;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (word = top - PAINTED_WORDS; word < top; word++)
        *word = PAINT;
    start = TIMER[VALUE];
    result = function();
    spent->instructions = (uint32_t)((uint64_t)(start - TIMER[VALUE]) * 40 / 64);
    for (word = top - PAINTED_WORDS; word < top && *word == PAINT; word++)
        continue;
    spent->stack = 4 * (uint32_t)(top - word);
    return result;
}

/* QEMU has already loaded the data, and cleared the rest of the RAM. */
static void reset(void)
{
#ifdef __ARM_FP
    *(volatile uint32_t *)0xe000ed88 |= 0xfu << 20; /* switch the FPU on */
    __asm__ volatile("dsb\n isb");
#endif
    TIMER[RELOAD] = UINT32_MAX;
    TIMER[CONTROL] = 1;
    input = on_file(OPEN, (uintptr_t) "input", 1, 5);
    output = on_file(OPEN, (uintptr_t) "output", 5, 6);
    ask_host(EXIT, replay() ? FAILURE : SUCCESS);
}

static void fault(void)
{
    ask_host(EXIT, FAILURE);
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};
