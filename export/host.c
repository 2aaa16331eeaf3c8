/* A host for `swrnet export format=c`. It reads interleaved float32 microvolts on standard input,
 * and prints the index of each sample at which to stimulate.
 *
 *     cc -std=c99 -O3 -IFOLDER host.c FOLDER/swrnet.c FOLDER/swrnet_network.c -lm -o host
 *     ./host N_COLUMNS < samples.f32
 */
#include <stdio.h>
#include <stdlib.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "swrnet.h"

#define MAX_COLUMNS 4096

int main(int argc, char **argv) {
    static const int channels[SWRNET_N_CHANNELS] = SWRNET_CHANNELS;
    static float row[MAX_COLUMNS];
    static swrnet_detector detector;
    int n_columns = argc == 2 ? atoi(argv[1]) : 0;

    for (int c = 0; c < SWRNET_N_CHANNELS; c++) {
        if (channels[c] >= n_columns || n_columns > MAX_COLUMNS) {
            fprintf(stderr, "usage: host N_COLUMNS, which must include column %d\n", channels[c]);
            return 2;
        }
    }
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
#endif
    swrnet_init(&detector);
    for (long long sample = 0; fread(row, sizeof *row * n_columns, 1, stdin) == 1; sample++) {
        float lfp[SWRNET_N_CHANNELS];
        for (int c = 0; c < SWRNET_N_CHANNELS; c++) lfp[c] = row[channels[c]];
        if (swrnet_step(&detector, lfp)) {
            printf("%lld\n", sample);
            fflush(stdout);
        }
        if (swrnet_is_halted(&detector)) {
            fprintf(stderr, "RUNAWAY at sample %lld: far too many triggers. Halted.\n", sample);
            return 1;
        }
    }
    return 0;
}
