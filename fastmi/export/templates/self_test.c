${test_constants}

/* Noise from -1 to 1 that is the same on every machine. */
static float test_noise(uint32_t index)
{
    uint32_t bits = (index + 1) * 2654435761u;
    bits = (bits ^ (bits >> 15)) * 2246822519u;
    return (float)((bits ^ (bits >> 13)) >> 16) / 32768.0f - 1.0f;
}

static bool differs(float value, float expected, float tolerance)
{
    return !(fabsf(value - expected) <= tolerance);
}

static int run_test(${name}_state *state)
{
    const float *scores = state->work + SCORES_AT;
    const float *test_proba = test_answer, *test_odds = test_answer + ${NAME}_CLASSES;
    float frame[${NAME}_CHANNELS];
    ${name}_decision out;
    long count = 0;
    for (uint32_t t = 0; t < TEST_SAMPLES; t++) {
        for (uint32_t c = 0; c < ${NAME}_CHANNELS; c++)
            frame[c] = test_amplitudes[c] * test_noise(t * ${NAME}_CHANNELS + c);
        count = ${name}_push(state, frame, 1, &out, 1);
    }
    if (count != 1 || out.sample != TEST_SAMPLES || out.valid != TEST_IS_VALID)
        return 1;
    for (size_t k = 0; k < ${NAME}_CLASSES && out.valid; k++) {
        /* The log-odds still tell where a probability has rounded to 0 or 1. */
        float odds = scores[k] - highest(scores, ${NAME}_CLASSES);
        odds = odds < TEST_LEAST_ODDS ? TEST_LEAST_ODDS : odds;
        if (differs(out.proba[k], test_proba[k], 0.002f) ||
            differs(odds, test_odds[k], 0.008f - 0.004f * test_odds[k]))
            return 2;
    }
    frame[0] = NAN;
    ${name}_push(state, frame, 1, &out, 1);
    return state->faulty ? 0 : 3;
}

int ${name}_self_test_in(${name}_state *state)
{
    int result;
    ${name}_init(state);
    result = run_test(state);
    ${name}_init(state);
    return result;
}

int ${name}_self_test(void)
{
    ${name}_state state;
    return ${name}_self_test_in(&state);
}
