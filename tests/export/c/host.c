#include <stdio.h>

#include "machine.h"

static FILE *input, *output;

bool take(void *buffer, size_t bytes)
{
    return fread(buffer, 1, bytes, input) == bytes;
}

void give(const void *buffer, size_t bytes)
{
    fwrite(buffer, 1, bytes, output);
}

long measured(long (*function)(void), cost *spent)
{
    (void)spent;
    return function();
}

int main(void)
{
    input = fopen("input", "rb");
    output = fopen("output", "wb");
    return !input || !output || replay() || fclose(input) || fclose(output);
}
