/* csp-lda with CMSIS-DSP: spatial filters, band-pass, the window's variance, logarithm, LDA.
 * It checks for no faults. With HOP_SUMS it borrows fastmi's way of keeping only each hop's sum of
 * squares, and leaves out the mean, which a band-pass makes tiny. */
#include "arm_math.h"
#include "model.h"

#define HOPS (DECODER_WINDOW / DECODER_HOP)

static arm_biquad_cascade_df2T_instance_f32 filters[ROWS];
static float delays[ROWS][2 * SECTIONS], mixed[ROWS * CHUNK], window[ROWS][DECODER_WINDOW];
static uint32_t position;

static void start(void)
{
    for (size_t r = 0; r < ROWS; r++)
        arm_biquad_cascade_df2T_init_f32(filters + r, SECTIONS, coefficients, delays[r]);
}

static void decide(void)
{
    static const arm_matrix_instance_f32 lda = {DECODER_CLASSES, ROWS, matrix};
    float features[ROWS], scores[DECODER_CLASSES], peak, sum;
    for (size_t r = 0; r < ROWS; r++) {
#ifdef HOP_SUMS
        static float squares[ROWS][HOPS];
        arm_power_f32(window[r] + position - DECODER_HOP, DECODER_HOP,
            squares[r] + position / DECODER_HOP - 1);
        arm_accumulate_f32(squares[r], HOPS, features + r);
        features[r] /= DECODER_WINDOW;
#else
        arm_var_f32(window[r], DECODER_WINDOW, features + r);
        features[r] *= (DECODER_WINDOW - 1.0f) / DECODER_WINDOW;
#endif
    }
    arm_vlog_f32(features, features, ROWS);
    arm_mat_vec_mult_f32(&lda, features, scores);
    arm_add_f32(scores, offsets, scores, DECODER_CLASSES);
    arm_max_no_idx_f32(scores, DECODER_CLASSES, &peak);
    arm_offset_f32(scores, -peak, scores, DECODER_CLASSES);
    arm_vexp_f32(scores, scores, DECODER_CLASSES);
    arm_accumulate_f32(scores, DECODER_CLASSES, &sum);
    arm_scale_f32(scores, 1.0f / sum, out.proba, DECODER_CLASSES);
}

static void feed(const float *chunk)
{
    static const arm_matrix_instance_f32 csp = {ROWS, DECODER_CHANNELS, weights};
#ifdef FRAME_BY_FRAME
    arm_mat_vec_mult_f32(&csp, chunk, mixed);
#else
    arm_matrix_instance_f32 given = {DECODER_CHANNELS, CHUNK, (float *)chunk};
    arm_matrix_instance_f32 rows = {ROWS, CHUNK, mixed};
    arm_mat_mult_f32(&csp, &given, &rows);
#endif
    for (size_t r = 0; r < ROWS; r++)
        arm_biquad_cascade_df2T_f32(filters + r, mixed + r * CHUNK, window[r] + position, CHUNK);
    position += CHUNK;
    if (position % DECODER_HOP == 0)
        decide();
    if (position == DECODER_WINDOW)
        position = 0;
}
