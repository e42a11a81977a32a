#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/thpofdma/ofdm_modulator.h>
#include <gnuradio/top_block.h>

#include <cstdlib>
#include <vector>

// One subcarrier at DC must come out as a constant, cyclic prefix included.
int main()
{
    constexpr int n_subcarriers = 16;
    constexpr int cp_len = 4;
    std::vector<gr_complex> symbol(n_subcarriers);
    symbol[0] = 4;

    auto source = gr::blocks::vector_source_c::make(symbol, false, n_subcarriers);
    auto modulator = gr::thpofdma::ofdm_modulator::make(n_subcarriers, 1, cp_len);
    auto sink = gr::blocks::vector_sink_c::make();
    auto graph = gr::make_top_block("consumer");
    graph->connect(source, 0, modulator, 0);
    graph->connect(modulator, 0, sink, 0);
    graph->run();

    const std::vector<gr_complex> expected(cp_len + n_subcarriers, 1);
    return sink->data() == expected ? EXIT_SUCCESS : EXIT_FAILURE;
}
