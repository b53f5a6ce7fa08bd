FROM --platform=$BUILDPLATFORM golang:1.26.8 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev
ARG TARGETOS
ARG TARGETARCH
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /lancehms ./cmd/lancehms

FROM python:3.12.11-slim-bookworm
COPY --from=build /lancehms /usr/local/bin/lancehms
RUN PIP_NO_CACHE_DIR=1 lancehms engine install --dir /opt/lancehms \
    && useradd --uid 65532 --user-group --create-home --home-dir /var/lib/lancehms lancehms
# More Python packages for the engine, such as those that --ray-address needs.
ARG EXTRAS
RUN if [ -n "$EXTRAS" ]; then /opt/lancehms/bin/python -m pip install --no-cache-dir $EXTRAS; fi
ENV LANCEHMS_ENGINE_PYTHON=/opt/lancehms/bin/python
ENV LANCEHMS_LISTEN=0.0.0.0:2333
USER 65532:65532
WORKDIR /var/lib/lancehms
EXPOSE 2333
ENTRYPOINT ["lancehms"]
CMD ["serve"]
