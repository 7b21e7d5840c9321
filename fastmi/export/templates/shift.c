/* Undo, in the logarithm, the gains that brought the rows within the range of floats. */
static void shift(const float *shifts, size_t n, float *y)
{
    for (size_t j = 0; j < n; j++)
        y[j] += shifts[j];
}
