// compare STIMULUS TRACE [+mutant=N]
// The original writes TRACE, a digest of its ports in every clock. A mutant stops at the first difference.
// Prints the clock of that difference or -1, the clocks that it ran, and the results that it saw.
#include <cstdio>
#include <fstream>
#include <iterator>
#include <vector>

#include "Vtop.h"

namespace {

uint32_t draw() {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return state >> 32;
}

struct Pauses {
    uint32_t begin, end;
    bool paused = false;
    bool next() { return paused = paused ? draw() >= end : draw() < begin; }
};

struct Source {
    const uint32_t* beat;
    uint32_t left;
    bool valid = false;
};

std::vector<uint32_t> load(const char* path) {
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    std::vector<uint32_t> words(file.tellg() / 4);
    file.seekg(0).read(reinterpret_cast<char*>(words.data()), 4 * words.size());
    return words;
}

}  // namespace

int main(int argc, char** argv) {
    Verilated::commandArgs(argc, argv);
    Vtop core;
    constexpr size_t WORDS = sizeof(core.beat0) / 4;
    const bool original = argc == 3;
    const auto stimulus = load(argv[1]);
    auto trace = original ? std::vector<uint32_t>() : load(argv[2]);
    long clock = 0, results = 0;

    // One clock. Returns a bit for each stream that moved, the output's highest.
    const auto tick = [&] {
        core.clk = 0;
        core.eval();
        uint64_t digest = core.ready;
        for (size_t n = 0; n < sizeof(core.result) / 4; n++)
            digest = (digest ^ digest >> 32 ^ core.result[n]) * 0x9e3779b97f4a7c15u;
        if (original) trace.push_back(digest >> 32);
        if (trace[clock] != digest >> 32) {
            std::printf("%ld %ld %ld\n", clock, clock, results);
            std::exit(0);
        }
        const int moved = (core.valid & core.ready) | (core.result[0] & core.take & 1) << 2;
        core.clk = 1;
        core.eval();
        clock++;
        results += moved >> 2;
        return moved;
    };

    for (auto at = stimulus.data(); at < stimulus.data() + stimulus.size();) {
        const uint32_t cut_beats = *at++, cut_delay = *at++, patience = *at++, reset_clocks = *at++;
        Pauses pauses[3];
        for (auto& pause : pauses) pause = {*at++, *at++};
        Source sources[2];
        for (auto& source : sources) {
            source = {at + 1, *at};
            at += 1 + source.left * WORDS;
        }
        for (uint32_t beats = 0, since = 0, still = 0, resetting = 0; resetting < reset_clocks;) {
            since += beats >= cut_beats;
            core.reset = resetting || since > cut_delay || still >= patience;
            resetting += core.reset;
            core.valid = 0;
            for (int n = 0; n < 2; n++) {
                auto& source = sources[n];
                const bool paused = pauses[n].next();
                source.valid = resetting < 2 && (source.valid || (source.left && !paused));
                core.valid |= source.valid << n;
                for (size_t word = 0; word < WORDS; word++)
                    (n ? core.beat1 : core.beat0)[word] = source.valid ? source.beat[word] : draw();
            }
            core.take = !pauses[2].next();
            const int moved = tick();
            beats += (moved & 1) + (moved >> 1 & 1);
            still = moved ? 0 : still + 1;
            for (int n = 0; n < 2; n++)
                if (moved >> n & 1) sources[n] = {sources[n].beat + WORDS, sources[n].left - 1};
        }
    }
    if (original)
        std::ofstream(argv[2], std::ios::binary).write(reinterpret_cast<char*>(trace.data()), 4 * trace.size());
    std::printf("-1 %ld %ld\n", clock, results);
}
