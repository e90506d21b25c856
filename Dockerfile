FROM python:3.11-slim AS build
RUN python -m venv /opt/uoms
ENV PATH=/opt/uoms/bin:$PATH PIP_NO_CACHE_DIR=1
WORKDIR /source

# torch comes first, so that a change to our code keeps its gigabytes cached. The default build
# includes CUDA; PyTorch's index of CPU builds gives a far smaller image.
ARG TORCH_INDEX_URL=""
COPY constraints.txt .
RUN if [ -n "$TORCH_INDEX_URL" ]; then \
        pip install --constraint constraints.txt --no-deps --index-url "$TORCH_INDEX_URL" torch; \
    fi \
    && pip install --constraint constraints.txt torch

COPY . .
RUN pip install --constraint constraints.txt '.[s3]'


FROM python:3.11-slim
RUN useradd --create-home --uid 10001 --user-group uoms && install -d -o uoms -g uoms /data
COPY --from=build /opt/uoms /opt/uoms
ENV PATH=/opt/uoms/bin:$PATH UOMS_DATA_DIR=/data
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["uoms", "serve", "--host", "0.0.0.0", "--port", "8000"]
