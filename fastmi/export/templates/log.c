static void logarithm(const float *x, size_t n, const float *floors, float *y)
{
    for (size_t j = 0; j < n; j++)
        y[j] = ln(fabsf(x[j]) + floors[j]);
}
