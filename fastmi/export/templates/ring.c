/* Each row keeps its last samples in a ring. */
static void record_ring(const float *x, size_t rows, float *ring, uint32_t *oldest, size_t length)
{
    for (size_t r = 0; r < rows; r++)
        ring[r * length + *oldest] = x[r];
    *oldest = *oldest + 1 < length ? *oldest + 1 : 0;
}

static float ring_at(const float *ring, size_t length, size_t position)
{
    return ring[position < length ? position : position - length];
}

static float ring_mean(const float *ring, size_t length, size_t from, size_t count)
{
    float total[2] = {0.0f, 0.0f};
    for (size_t t = 0; t < count; t++)
        add(total, ring_at(ring, length, from + t));
    return total[0] / (float)count;
}
