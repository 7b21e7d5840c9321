/* Minus the squared distance of c from each class's mean: -|log(w c w')|^2, in any basis.
 * It needs 2 TRIANGLE(rank) + 9 n floats of work. */
static void geodesic(const float *c, size_t n, const float *w, size_t rank, size_t classes,
    float *work, float *y)
{
    float *whitened = work + 9 * n, *logs = whitened + TRIANGLE(rank);
    for (size_t k = 0; k < classes; k++, w += rank * n) {
        float total[2] = {0.0f, 0.0f};
        whiten(c, n, w, rank, work, whitened);
        reduced_log(whitened, rank, work, logs);
        for (size_t i = 0, at = 0; i < rank; i++)
            for (size_t j = 0; j <= i; j++, at++)
                add(total, (i == j ? 1.0f : 2.0f) * logs[at] * logs[at]);
        y[k] = -total[0];
    }
}
