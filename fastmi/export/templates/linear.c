static void linear(const float *x, size_t n, size_t m, const float *matrix, const float *offset,
    float *y)
{
    for (size_t i = 0; i < m; i++)
        y[i] = dot(matrix + i * n, x, n) + offset[i];
}
