/* A window is some whole blocks of one hop, and the start of the next. So each row keeps a running
 * sum and sum of squares, then those of the latest whole blocks. Nothing is ever subtracted, so
 * nothing drifts. The cursors count the samples in the running block, and name the oldest one. */
static void record_block(const float *x, size_t rows, float *history, uint32_t *cursors,
    size_t blocks, uint32_t hop, uint32_t phase)
{
    bool full = cursors[0] == phase;
    for (size_t r = 0; r < rows; r++, history += 4 + 2 * blocks) {
        add(history, x[r]);
        add(history + 2, x[r] * x[r]);
        if (full && blocks) {
            history[4 + 2 * cursors[1]] = history[0];
            history[5 + 2 * cursors[1]] = history[2];
        }
        if (full)
            clear(history, 4);
    }
    cursors[0] = cursors[0] + 1 < hop ? cursors[0] + 1 : 0;
    if (full)
        cursors[1] = cursors[1] + 1 < blocks ? cursors[1] + 1 : 0;
}

static void variance(const float *history, size_t rows, size_t blocks, float length, float *y)
{
    for (size_t r = 0; r < rows; r++, history += 4 + 2 * blocks) {
        float sum = history[0], squares[2] = {history[2], history[3]};
        for (size_t b = 0; b < blocks; b++) {
            sum += history[4 + 2 * b];
            add(squares, history[5 + 2 * b]);
        }
        y[r] = (squares[0] - sum * (sum / length)) / length;
    }
}
