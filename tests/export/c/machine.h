/* What a program needs of the machine that it runs on. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

bool take(void *buffer, size_t bytes);
void give(const void *buffer, size_t bytes);

/* What a call cost, or 0 where that is not known. */
typedef struct {
    uint32_t stack, instructions;
} cost;

long measured(long (*function)(void), cost *spent);

/* The program itself. */
int replay(void);
