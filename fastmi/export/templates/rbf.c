static void rbf(const float *x, size_t n, size_t count, const float *support, float gamma, float *y)
{
    for (size_t p = 0; p < count; p++)
        y[p] = exponential(-gamma * squared_distance(x, support + p * n, n));
}
