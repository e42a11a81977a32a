// A libFuzzer target for all that the link reads from the air or a socket. tools/fuzz runs it.

#include "trials.h"

#include <iostream>

namespace
{

using namespace thpofdma::kernels;
using namespace thpofdma::kernels::fuzz;

void print_reach()
{
    std::cout << "headers accepted: " << reached.headers << "\n  and obeyed: " << reached.bodies
              << "\ncompressed channels accepted: " << reached.channels
              << "\nreports accepted: " << reached.reports
              << "\nchannels predicted: " << reached.predictions
              << "\npackets reassembled: " << reached.packets
              << "\n  from forged fragments: " << reached.fragments
              << "\nforged acknowledgements accepted: " << reached.acknowledgements
              << "\nbytes sent again: " << reached.bytes_resent
              << "\nframes found in damaged samples: " << reached.frames_found
              << "\n  sounded: " << reached.frames_sounded
              << "\n  unreadable: " << reached.frames_unreadable
              << "\n  blocks decoded: " << reached.blocks_decoded
              << "\n  blocks failed: " << reached.blocks_failed
              << "\n  packets delivered: " << reached.packets_delivered << '\n';
}

std::vector<frame_format> small_formats()
{
    std::vector<frame_format> formats;
    for (const int version : {1, 2}) {
        formats.emplace_back(8, 1, 1, 1, 32, 8, 64, true, version);
        formats.emplace_back(8, 2, 2, 2, 32, 8, 64, true, version);
        formats.emplace_back(9, 5, 2, 3, 24, 2, 64, false, version);
        formats.emplace_back(8, 3, 4, 2, 32, 16, 64, true, version);
    }
    formats.emplace_back(8, 1, 1, 1, 32, 8, 64, true, 3);
    formats.emplace_back(8, 2, 2, 2, 32, 8, 64, true, 3, 4);
    formats.emplace_back(9, 5, 2, 3, 24, 2, 64, true, 3, 2);
    formats.emplace_back(16, 3, 4, 2, 32, 16, 64, true, 3, 16);
    return formats;
}

} // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/)
{
    return std::atexit(print_reach);
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* input, std::size_t size)
{
    static const std::vector<frame_format> formats = small_formats();
    if (size < 2) {
        return 0;
    }
    const frame_format& format = formats[input[0] / 2U % formats.size()];
    const bool repaired = input[0] % 2 == 1;
    const bytes data(input + 2, input + size);
    switch (input[1] % 7) {
    case 0:
        try_header(format, data, repaired);
        break;
    case 1:
        try_report(format, data, repaired);
        break;
    case 2:
        try_reports_in_series(format, choices(data));
        break;
    case 3:
        try_packets(data, 5 + input[0] / 4U);
        try_fragments(choices(data));
        try_acknowledgements(choices(data));
        try_losses(choices(data));
        break;
    case 4:
        try_channel(format, data);
        break;
    default:
        try_terminal(format, choices(data));
    }
    return 0;
}
