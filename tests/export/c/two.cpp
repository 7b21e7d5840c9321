// Two decoders in one C++ program, and the edges of the interface.
#include <cassert>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <vector>

#include "first.h"
#include "second.h"

int main()
{
    const size_t samples = FIRST_WINDOW + FIRST_HOP;
    std::vector<float> chunk(FIRST_CHANNELS * samples);
    for (size_t i = 0; i < chunk.size(); i++)
        chunk[i] = 20 * std::sin(0.001f * float(i * i));

    static first_state state, before;
    first_decision out[2];
    first_init(&state);
    std::memcpy(&before, &state, sizeof state);
    assert(first_push(&state, nullptr, 0, nullptr, 0) == 0);
    assert(first_push(&state, chunk.data(), samples, out, 1) == -1);
    assert(std::memcmp(&before, &state, sizeof state) == 0);

    // As after 300 days at 160 Hz.
    const uint64_t old = UINT32_MAX - FIRST_WINDOW;
    state.samples = old;
    assert(first_push(&state, chunk.data(), samples, out, 2) == 2);
    assert(out[1].valid && out[1].sample == old + samples && out[1].sample > UINT32_MAX);

    static second_state other;
    second_decision its[SECOND_MAX_DECISIONS(samples)];
    second_init(&other);
    assert(second_push(&other, chunk.data(), samples, its, sizeof its / sizeof *its) == 2);
    std::printf("%f %f\n", double(out[1].proba[0]), double(its[1].proba[0]));
    for (float x : chunk)
        std::printf("%.9g ", double(x));
}
