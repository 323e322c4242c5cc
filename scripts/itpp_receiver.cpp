// The peer of benchmark_trellis.py: a turbo receiver on IT++'s log-MAP modules, for BPSK, Proakis C and conv 7,5.
//
// Usage: itpp_receiver SYMBOLS ITERATIONS EBN0_DB FRAMES SEED
// Prints the CPU seconds of the simulation, and then the bit errors after each iteration.

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <vector>

#include <itpp/itcomm.h>

int main(int argc, char **argv) {
    if (argc != 6) {
        std::fprintf(stderr, "Usage: %s SYMBOLS ITERATIONS EBN0_DB FRAMES SEED\n", argv[0]);
        return 2;
    }
    const int symbols = std::atoi(argv[1]), iterations = std::atoi(argv[2]), frames = std::atoi(argv[4]);
    const int constraint_length = 3, message_bits = symbols / 2 - (constraint_length - 1);
    const double variance = symbols / (2.0 * message_bits * std::pow(10, std::atof(argv[3]) / 10));
    const double llr_limit = 40;
    itpp::RNG_reset(std::atoi(argv[5]));

    itpp::vec taps = "0.227 0.46 0.688 0.46 0.227";
    taps /= std::sqrt(itpp::sum_sqr(taps));
    const itpp::ivec generators = "7 5";
    itpp::Convolutional_Code code;
    code.set_generator_polynomials(generators, constraint_length);
    itpp::SISO siso;
    siso.set_map_metric("logMAP");
    siso.set_generators(generators, constraint_length);
    siso.set_impulse_response(taps);
    siso.set_noise(variance);

    const itpp::ivec order = itpp::sort_index(itpp::randu(symbols));
    const itpp::vec no_prior = itpp::zeros(symbols / 2);
    itpp::vec prior(symbols), equalized, intrinsic(symbols), coded_llrs, message_llrs;
    itpp::bvec coded;
    std::vector<long> errors(iterations);
    const auto limited = [=](double llr) { return llr > llr_limit ? llr_limit : llr < -llr_limit ? -llr_limit : llr; };

    const std::clock_t start = std::clock();
    for (int frame = 0; frame < frames; frame++) {
        const itpp::bvec message = itpp::randb(message_bits);
        code.encode_tail(message, coded);
        itpp::vec received = std::sqrt(variance) * itpp::randn(symbols);
        for (int n = 0; n < symbols; n++)  // IT++'s trellis starts from a run of +1, where ours has a cyclic prefix
            for (int lag = 0; lag < taps.size(); lag++)
                received[n] += n >= lag && coded[order[n - lag]] == 1 ? -taps[lag] : taps[lag];

        prior.zeros();
        for (int iteration = 0; iteration < iterations; iteration++) {
            siso.equalizer(equalized, received, prior, false);
            for (int n = 0; n < symbols; n++) intrinsic[order[n]] = limited(equalized[n]);
            siso.nsc(coded_llrs, message_llrs, intrinsic, no_prior, true);
            for (int n = 0; n < symbols; n++) prior[n] = limited(coded_llrs[order[n]]);
            for (int i = 0; i < message_bits; i++) errors[iteration] += (message_llrs[i] > 0) != (message[i] == 1);
        }
    }
    std::printf("%.6f", double(std::clock() - start) / CLOCKS_PER_SEC);
    for (long count : errors) std::printf(" %ld", count);
    std::printf("\n");
}
