/* Each row's lags, as wide numbers. */
static void autocorrelation(const float *ring, size_t rows, size_t length, size_t oldest,
    size_t lags, float *y)
{
    const wide zero = {0.0f, 0.0f}, share = {1.0f / (float)length, 0.0f};
    for (size_t r = 0; r < rows; r++, ring += length) {
        float mean = ring_mean(ring, length, oldest, length);
        for (size_t lag = 0; lag < lags; lag++) {
            wide total = zero;
            for (size_t t = oldest; t + lag < oldest + length; t++) {
                wide a = {ring_at(ring, length, t) - mean, 0.0f};
                wide b = {ring_at(ring, length, t + lag) - mean, 0.0f};
                total = add_product(total, a, b);
            }
            store(y, r * lags + lag, add_product(zero, total, share));
        }
    }
}
