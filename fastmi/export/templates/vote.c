/* The members' log-probabilities go to logs, class by class. They are averaged without leaving the
 * logarithm, since a probability that a float rounds to 0 can still count in an outer vote. */
static void vote(const float *x, size_t members, size_t classes, const float *shares, bool product,
    float *logs, float *y)
{
    for (size_t m = 0; m < members; m++, x += classes) {
        float peak = highest(x, classes), sum = 0.0f;
        for (size_t k = 0; k < classes; k++)
            sum += exponential(x[k] - peak);
        for (size_t k = 0; k < classes; k++)
            logs[k * members + m] = shares[m] > 0.0f ? x[k] - peak - ln(sum) : -FLT_MAX;
    }
    for (size_t k = 0; k < classes; k++, logs += members) {
        if (product) {
            y[k] = dot(shares, logs, members);
        } else {
            float peak = highest(logs, members);
            for (size_t m = 0; m < members; m++)
                logs[m] = exponential(logs[m] - peak);
            y[k] = peak + ln(dot(shares, logs, members));
            y[k] = y[k] < -690.775528f ? -690.775528f : y[k]; /* log(1e-300) */
        }
    }
}
