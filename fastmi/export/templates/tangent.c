/* The upper triangle of log(w c w'), with the root of 2 off the diagonal.
 * It needs TRIANGLE(rank) + 9 n floats of work. */
static void tangent(const float *c, size_t n, const float *w, size_t rank, float *work, float *y)
{
    float *logs = work + 9 * n;
    whiten(c, n, w, rank, work, y);
    reduced_log(y, rank, work, logs);
    restore_basis(y, rank, work, logs);
    for (size_t i = 0; i < rank; i++) {
        *y++ = logs[TRIANGLE(i) + i];
        for (size_t j = i + 1; j < rank; j++)
            *y++ = 1.41421356f * logs[TRIANGLE(j) + i];
    }
}
