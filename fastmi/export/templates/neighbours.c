/* The list holds the distance and label of the k nearest points so far, and one spare place. */
static void neighbours(const float *x, size_t n, size_t classes, size_t count, size_t k,
    const float *points, const float *labels, float *list, float *y)
{
    for (size_t p = 0; p < count; p++) {
        float distance = squared_distance(x, points + p * n, n);
        size_t place = p < k ? p : k;
        for (; place > 0 && distance < list[2 * place - 2]; place--) {
            list[2 * place] = list[2 * place - 2];
            list[2 * place + 1] = list[2 * place - 1];
        }
        list[2 * place] = distance;
        list[2 * place + 1] = labels[p];
    }
    clear(y, classes);
    for (size_t i = 0; i < k; i++)
        y[(size_t)list[2 * i + 1]] += 1.0f;
    for (size_t c = 0; c < classes; c++)
        y[c] = y[c] > 0.0f ? ln(y[c]) : -690.0f;
}
