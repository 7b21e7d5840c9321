static void affine(const float *x, size_t n, size_t m, const float *centre, const float *matrix,
    const float *offset, float *y)
{
    for (size_t i = 0; i < m; i++)
        y[i] = project(x, n, centre, matrix + i * n) + offset[i];
}
