/* ${reason} */
long ${name}_begin_calibration(${name}_state *state, ${name}_calibration *rest,
    uint32_t samples)
{
    return ${name}_calibrate(state, rest, NULL, (size_t)samples);
}

long ${name}_calibrate(${name}_state *state, ${name}_calibration *rest, const float *chunk,
    size_t samples)
{
    (void)state, (void)rest, (void)chunk, (void)samples;
    return ${answer};
}
