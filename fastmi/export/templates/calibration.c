/* Take note of the newest frame. */
static void measure_rest(${name}_state *state, ${name}_calibration *rest)
{
${measuring}
    /* Pieces are as long as in training. The filter settles in what is left over, at the start. */
    if (rest->left % REST_PIECE != 0 || rest->taken < REST_PIECE)
        return;
${summing}
}

/* Work out what the rest has taught, apart from what is in use. */
static void learn_rest(${name}_state *state, ${name}_calibration *rest)
{
    copy_bytes(&state->learned, sizeof rest->learned, &rest->learned);
${learning}
}

/* Whether a channel that counts has stood still for half of the rest. */
static bool any_flat(const ${name}_calibration *rest)
{
    for (size_t c = 0; c < ${NAME}_CHANNELS; c++)
        if (needed_at_rest[c] && rest->still[c] > rest->taken / 2)
            return true;
    return false;
}

static long conclude_rest(${name}_state *state, ${name}_calibration *rest)
{
    bool sound = state->faults == 0 && !any_flat(rest);
    if (sound) {
        learn_rest(state, rest);
        sound = ${finite};
    }
    if (sound)
        copy_bytes(&rest->learned, sizeof rest->learned, &state->learned);
    restart(state);
    return rest->left = sound ? 0 : -1;
}

long ${name}_begin_calibration(${name}_state *state, ${name}_calibration *rest,
    uint32_t samples)
{
    clear_bytes(rest, sizeof *rest);
    if (samples < ${NAME}_MIN_REST || samples > ${NAME}_MAX_REST)
        return rest->left = -1;
    restart(state);
    rest->pieces = samples / REST_PIECE;
    return rest->left = (int32_t)samples;
}

long ${name}_calibrate(${name}_state *state, ${name}_calibration *rest, const float *chunk,
    size_t samples)
{
    for (size_t t = 0; t < samples && rest->left > 0; t++) {
        state->faults += rest->taken > 0 && state->clean == 0; /* a gap */
        take(state, chunk + t, samples);
        for (size_t c = 0; c < ${NAME}_CHANNELS; c++)
            rest->still[c] += state->changes[c] == 0.0f;
        rest->left--;
        rest->taken++;
${levelling}
        measure_rest(state, rest);
        if (rest->left == 0 || state->faults > 0)
            return conclude_rest(state, rest);
    }
    return rest->left;
}
