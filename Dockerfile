# Torch's wheels bring the CUDA libraries and Triton, built for CUDA 13. The host needs NVIDIA driver 580 or later,
# NVIDIA's container toolkit, and a Turing card or newer; docs/gpu.md says what to do with older ones.
#   docker run --rm --gpus all --user "$(id -u)" -v "$PWD:/data" galign fit corpus.en corpus.de -o corpus.links
# Without --gpus the same image runs on the CPU.
FROM python:3.11-slim-bookworm

# Triton builds its launcher with a C compiler at first use.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends gcc libc6-dev \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY galign galign
COPY cli cli
# The caches are open to every user, so that `--user` works.
RUN pip install --no-cache-dir --constraint constraints.txt . \
    && useradd --create-home --uid 1000 galign \
    && install --directory --mode 1777 /cache /data

ENV NUMBA_CACHE_DIR=/cache/numba \
    TRITON_CACHE_DIR=/cache/triton \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility
# The kernels are compiled here for the builder's CPU. On another kind of CPU, the first run compiles them again.
COPY examples/demo.en examples/demo.de ./
RUN galign fit demo.en demo.de -o demo.links \
    && galign doctor --device cpu \
    && chmod --recursive a+rwX /cache
USER 1000
WORKDIR /data
ENTRYPOINT ["galign"]
CMD ["--help"]
