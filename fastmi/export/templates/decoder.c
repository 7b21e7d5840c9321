/* Written by fastmi ${version}. ${name}.h explains its use. */
#include "${name}.h"

#include <float.h>
#include <math.h>

#if ${NAME}_FINGERPRINT != ${fingerprint}
#error "${name}.h and ${name}.c come from different exports"
#endif
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "-ffast-math removes the checks for NaN and the corrections of rounding"
#endif

#define ROWS ${rows}
#define SECTIONS ${sections}
#define REPEATS ${held_limit}
#define OUTPUTS ${outputs}

const char *const ${name}_channels[${NAME}_CHANNELS] = {
${channel_names}
};
const char *const ${name}_classes[${NAME}_CLASSES] = {
${class_names}
};

${tables}

${functions}

/* Keep what the decisions need of the newest filtered sample. */
static void record(${name}_state *state)
{
${recording}
}

/* Work out each class's log-score for the window that ends now. NULL if it overflows. */
static const float *score(${name}_state *state)
{
    float *v = state->values;
${scoring}
    for (size_t i = 0; i < OUTPUTS; i++)
        if (!isfinite(v[i]))
            return NULL;
    return v + ${scores};
}

/* Weigh each channel's change since the last sample into rows. Unlike the sample itself, its
 * change carries no offset or drift that would use up the precision of a float.
 * False for a sample that is not finite, or that has repeated for too long. */
static bool mix(${name}_state *state, const float *sample, size_t stride)
{
    bool moved = false;
    for (size_t c = 0; c < ${NAME}_CHANNELS; c++)
        if (!isfinite(sample[c * stride]))
            return false;
    for (size_t c = 0; c < ${NAME}_CHANNELS; c++) {
        state->changes[c] = sample[c * stride] - state->previous[c];
        state->previous[c] = sample[c * stride];
    }
    for (size_t r = 0; r < ROWS; r++) {
        state->rows[r] = dot(weights + r * ${NAME}_CHANNELS, state->changes, ${NAME}_CHANNELS);
        moved = moved || state->rows[r] != 0.0f;
    }
    state->held = moved ? 0 : state->held + (state->held < REPEATS);
    return state->held < REPEATS;
}

/* Turn each row's change into its band-passed sample. False if that overflows. */
static bool filter(${name}_state *state)
{
    bool finite = true;
    for (size_t r = 0; r < ROWS; r++) {
        float *delays = state->delays + 2 * SECTIONS * r;
        if (state->clean == 0) {
            clear(delays, 2 * SECTIONS);
            state->rows[r] = 0.0f;
        }
        state->rows[r] = bandpass(state->rows[r], sections + 3 * SECTIONS * r, delays, SECTIONS);
        finite = finite && isfinite(state->rows[r]);
    }
    return finite;
}

static void decide(${name}_state *state, ${name}_decision *out)
{
    const float *scores = state->clean == ${NAME}_WINDOW ? score(state) : NULL;
    size_t best = 0;
    out->sample = state->samples;
    out->valid = scores != NULL;
    if (scores)
        softmax(scores, ${NAME}_CLASSES, out->proba);
    for (size_t k = 0; k < ${NAME}_CLASSES; k++) {
        float *smoothed = state->smoothed + 2 * k;
        if (scores && state->smoothing) {
            add(smoothed, ${renewal} * (out->proba[k] - smoothed[0]));
        } else {
            smoothed[0] = scores ? out->proba[k] : 1.0f / ${NAME}_CLASSES;
            smoothed[1] = 0.0f;
        }
        out->proba[k] = smoothed[0] > 1.0f ? 1.0f : smoothed[0] > 0.0f ? smoothed[0] : 0.0f;
        best = out->proba[k] > out->proba[best] ? k : best;
    }
    state->smoothing = out->valid && ${renewal} < 1.0f;
    out->label = out->valid && out->proba[best] >= ${least} ? (int)best : -1;
}

void ${name}_init(${name}_state *state)
{
    unsigned char *bytes = (unsigned char *)state;
    for (size_t i = 0; i < sizeof *state; i++)
        bytes[i] = 0;
    state->due_in = ${NAME}_WINDOW;
}

long ${name}_push(${name}_state *state, const float *chunk, size_t samples,
    ${name}_decision *out, size_t capacity)
{
    long count = 0;
    if (samples >= state->due_in && (samples - state->due_in) / ${NAME}_HOP >= capacity)
        return -1;
    for (size_t t = 0; t < samples; t++) {
        bool sound = mix(state, chunk + t, samples) && filter(state);
        state->faults += !sound && !state->faulty;
        state->faulty = !sound;
        state->clean = sound ? state->clean + (state->clean < ${NAME}_WINDOW) : 0;
        record(state); /* even in a fault, to keep time: no valid window holds that sample */
        state->samples++;
        if (--state->due_in == 0) {
            state->due_in = ${NAME}_HOP;
            decide(state, out + count++);
        }
    }
    return count;
}

void ${name}_gap(${name}_state *state)
{
    state->clean = state->faulty = state->smoothing = 0;
}
