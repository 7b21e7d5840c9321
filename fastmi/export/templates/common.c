static void clear(float *x, size_t n)
{
    for (size_t i = 0; i < n; i++)
        x[i] = 0.0f;
}

/* Kahan's sum: total[0] is the sum, and total[1] what rounding has left out of it. */
static void add(float *total, float x)
{
    float owed = x + total[1], sum = total[0] + owed;
    total[1] = owed - (sum - total[0]);
    total[0] = sum;
}

static float dot(const float *a, const float *b, size_t n)
{
    float total[2] = {0.0f, 0.0f};
    for (size_t i = 0; i < n; i++)
        add(total, a[i] * b[i]);
    return total[0];
}

/* From a signal's change to its filtered value, through sections (gain, damping, stiffness).
 * Each is a mass on a spring, with a position and a speed. The usual coefficients of a low,
 * narrow band lie so close to -2 and 1 that floats would move it; these keep their precision. */
static float bandpass(float change, const float *section, float *delay, size_t count)
{
    float value = 0.0f;
    for (size_t s = 0; s < count; s++, section += 3, delay += 2) {
        float force = section[0] * change - section[1] * delay[1] - section[2] * delay[0];
        float speed = delay[1] + force, position = delay[0] + speed;
        change = speed + delay[1];
        value = position + delay[0];
        delay[0] = position;
        delay[1] = speed;
    }
    return value;
}

static float highest(const float *x, size_t n)
{
    float peak = x[0];
    for (size_t i = 1; i < n; i++)
        peak = x[i] > peak ? x[i] : peak;
    return peak;
}

static void softmax(const float *scores, size_t n, float *proba)
{
    float peak = highest(scores, n), sum = 0.0f;
    for (size_t k = 0; k < n; k++)
        sum += proba[k] = expf(scores[k] - peak);
    for (size_t k = 0; k < n; k++)
        proba[k] /= sum;
}
