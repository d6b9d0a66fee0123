// The GPU's kernels. Layouts are those of layout.py and blocks.py. There are no atomics, and every sum has a
// fixed order, so results repeat bit for bit. Every kernel is launched with whole warps.

#define WARP 32
#define MOMENTS 5  // per ring and pair: |difference|^2, then the four directional sums

typedef long long index_t;

// Lane 0 gets the sum.
__device__ __forceinline__ float warp_sum(float value) {
    for (int shift = WARP / 2; shift > 0; shift /= 2) value += __shfl_down_sync(0xffffffffu, value, shift);
    return value;
}

// One warp per row, and blockIdx.y is the frame. Converts the row, subtracts its weighted mean, and tapers it.
template <typename Pixel>
__device__ void window_row(const Pixel* frames, const float* taper_y, const float* taper_x, int height,
                           int width, float* windowed, float* means) {
    __shared__ float warp_mean[WARP];
    const int lane = threadIdx.x % WARP, warp = threadIdx.x / WARP;
    const int y = blockIdx.x * (blockDim.x / WARP) + warp;
    const index_t row = (index_t)blockIdx.y * height + y;
    const int columns = y < height ? width : 0;  // Idle warps must still reach the barrier.
    float sum = 0, weight = 0;
    for (int x = lane; x < columns; x += WARP) {
        sum += (float)frames[row * width + x] * taper_x[x];
        weight += taper_x[x];
    }
    sum = warp_sum(sum);
    weight = warp_sum(weight);
    if (lane == 0 && columns) means[row] = warp_mean[warp] = sum / weight;
    __syncthreads();
    for (int x = lane; x < columns; x += WARP)
        windowed[row * width + x] = ((float)frames[row * width + x] - warp_mean[warp]) * (taper_x[x] * taper_y[y]);
}

#define WINDOW_KERNEL(name, Pixel)                                                                        \
    extern "C" __global__ void name(const Pixel* frames, const float* taper_y, const float* taper_x,      \
                                    int height, int width, float* windowed, float* means) {               \
        window_row(frames, taper_y, taper_x, height, width, windowed, means);                             \
    }
WINDOW_KERNEL(window_uint8, unsigned char)
WINDOW_KERNEL(window_uint16, unsigned short)
WINDOW_KERNEL(window_float32, float)

// One thread per mode, and blockIdx.y is the frame. Sorts the transform's modes into the frame's slot.
extern "C" __global__ void store_spectra(const float2* transforms, index_t transform_size, const int* sources,
                                         const int* targets, int modes, const index_t* slots, float* spectra,
                                         index_t spectrum_size, const float* means, const float* taper_y,
                                         int height, double* brightness) {
    const int mode = blockIdx.x * blockDim.x + threadIdx.x;
    const index_t frame = blockIdx.y, slot = slots[frame];
    if (mode < modes) {
        const float2 value = transforms[frame * transform_size + sources[mode]];
        spectra[slot * spectrum_size + targets[mode]] = value.x;
        spectra[slot * spectrum_size + targets[modes + mode]] = value.y;
    }
    if (mode == 0) {
        double sum = 0, weight = 0;
        for (int y = 0; y < height; y++) {
            sum += (double)means[frame * height + y] * taper_y[y];
            weight += taper_y[y];
        }
        brightness[slot] = sum / weight;
    }
}

// One block per ring, and one warp per pair at a time, so that a ring's history is read from the cache.
// Reduces all due lags of the batch, and adds them to the totals.
extern "C" __global__ void add_ring_sums(const float* spectra, index_t spectrum_size, const index_t* pairs,
                                         int pair_count, const int* starts, const float* direction,
                                         float* partial, double* plain, int cells, double* directional,
                                         int directional_rings, int directional_cells,
                                         const double* brightness, double* brightness_totals) {
    const int ring = blockIdx.x, lane = threadIdx.x % WARP;
    const int start = starts[ring], modes = starts[ring + 1] - start;
    const float *cosine = direction + start, *sine = cosine + spectrum_size / 2;
    partial += (index_t)ring * pair_count * MOMENTS;

    for (int pair = threadIdx.x / WARP; pair < pair_count; pair += blockDim.x / WARP) {
        const float* later = spectra + pairs[4 * pair] * spectrum_size + 2 * start;
        const float* earlier = spectra + pairs[4 * pair + 1] * spectrum_size + 2 * start;
        const bool directed = pairs[4 * pair + 3] >= 0 && ring < directional_rings;
        float sums[MOMENTS] = {0, 0, 0, 0, 0};
        for (int i = lane; i < modes; i += WARP) {
            const float re = earlier[i], im = earlier[modes + i];
            const float step_re = later[i] - re, step_im = later[modes + i] - im;
            const float change = step_re * step_re + step_im * step_im;
            sums[0] += change;
            if (directed) {
                const float c = cosine[i], s = sine[i], turn = step_im * re - step_re * im;
                sums[1] += turn * c;
                sums[2] += turn * s;
                sums[3] += change * (c * c - s * s);
                sums[4] += change * (2 * c * s);
            }
        }
        for (int moment = 0; moment < MOMENTS; moment++) {
            if (moment > 0 && !directed) break;
            const float sum = warp_sum(sums[moment]);
            if (lane == 0) partial[pair * MOMENTS + moment] = sum;
        }
    }
    __syncthreads();

    // Pairs share cells, so one thread per moment adds them in order.
    const int moment = threadIdx.x;
    for (int pair = 0; pair < pair_count && moment <= MOMENTS; pair++) {
        const index_t* plan = pairs + 4 * pair;
        if (moment == 0) {
            plain[(index_t)ring * cells + plan[2]] += partial[pair * MOMENTS];
        } else if (moment < MOMENTS && plan[3] >= 0 && ring < directional_rings) {
            const index_t cell = (index_t)ring * directional_cells + plan[3];
            directional[4 * cell + moment - 1] += partial[pair * MOMENTS + moment];
        } else if (moment == MOMENTS && ring == 0) {
            const double change = brightness[plan[0]] - brightness[plan[1]];
            brightness_totals[plan[2]] += plan[1] ? change * change : change;
        }
    }
}
