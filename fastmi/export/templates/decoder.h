/* A motor-imagery decoder for the recipe ${recipe}, written by fastmi ${version}.
 *
 * Compile ${name}.c as C99 or later, without -ffast-math, and link with -lm. It never allocates
 * and keeps no state of its own, so any number of streams can run, each in one thread at a time.
 *
 *     static ${name}_state state;
 *     ${name}_decision out[${NAME}_MAX_DECISIONS(16)];
 *     float chunk[${NAME}_CHANNELS * 16];
 *
 *     ${name}_init(&state);
 *     while (acquire(chunk, 16)) {
 *         long count = ${name}_push(&state, chunk, 16, out, ${NAME}_MAX_DECISIONS(16));
 *         for (long i = 0; i < count; i++)
 *             if (out[i].label >= 0)
 *                 puts(${name}_classes[out[i].label]);
 *     }
 *
 * Push unfiltered samples at ${NAME}_RATE, in the unit of the training data (microvolts, if fastmi
 * read it from files). A constant offset does no harm.
 *
 * Channels, in order:
${channel_list}
 * Classes, in order:
${class_list}
 * Smoothing: ${smoothing} s. Threshold: ${threshold}.
 */
#ifndef FASTMI_${name}_H
#define FASTMI_${name}_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ${NAME}_CHANNELS ${channels}
#define ${NAME}_CLASSES ${classes}
#define ${NAME}_RATE ${rate} /* Hz */
#define ${NAME}_WINDOW ${window} /* samples behind each decision, and before the first */
#define ${NAME}_HOP ${hop} /* samples between decisions */
#define ${NAME}_FINGERPRINT ${fingerprint} /* differs between exports */

/* The most decisions that a chunk of this many samples can bring. */
#define ${NAME}_MAX_DECISIONS(samples) (((samples) + ${NAME}_HOP - 1) / ${NAME}_HOP)

/* The names, in UTF-8. */
extern const char *const ${name}_channels[${NAME}_CHANNELS];
extern const char *const ${name}_classes[${NAME}_CLASSES];

typedef struct {
    uint64_t sample; /* how many samples had been pushed: the window ends just before this index */
    float proba[${NAME}_CLASSES]; /* smoothed; uniform if not valid */
    int label; /* the most probable class, or -1 if it is below the threshold or not valid */
    bool valid; /* false if the window holds NaN, Inf, a dropout or a gap */
} ${name}_decision;

/* One stream. It holds no pointers, so it can be copied. Read the first two fields if you like;
 * the others are private. */
typedef struct {
    uint64_t samples; /* pushed so far */
    uint32_t faults; /* stretches of NaN, Inf or dropout: ${held_limit} repeats of a whole sample */

    uint32_t due_in, clean, held, faulty, smoothing;
    uint32_t cursors[${cursors}];
    float previous[${NAME}_CHANNELS];
    float changes[${NAME}_CHANNELS];
    float rows[${rows}];
    float delays[${delays}];
    float smoothed[2 * ${NAME}_CLASSES];
    float history[${history}];
    float values[${values}];
} ${name}_state;

/* Start a stream, or start it again. Call this first. */
void ${name}_init(${name}_state *state);

/* Take any number of samples, one channel after the other: chunk[channel * samples + t].
 * Push interleaved data one frame at a time, with samples = 1. The decisions do not depend on how
 * the data is split into chunks.
 *
 * Write the decisions that fell due to out, which has room for capacity of them, and return how
 * many there are. If they would not fit, take no sample and return -1. */
long ${name}_push(${name}_state *state, const float *chunk, size_t samples,
    ${name}_decision *out, size_t capacity);

/* Declare that samples were lost here. The filter restarts, and no valid window spans the gap. */
void ${name}_gap(${name}_state *state);

#ifdef __cplusplus
}
#endif

#endif
