# UNTESTED: this file has never been built.
# From the repository's root: docker build -f deploy/Dockerfile -t tollgate .

FROM node:22-bookworm-slim AS node

FROM golang:1.26-bookworm AS build
COPY --from=node /usr/local/bin/ /usr/local/bin/
COPY --from=node /usr/local/lib/node_modules/ /usr/local/lib/node_modules/
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 make console build

# It has no PostgreSQL, so it needs DATABASE_URL and TOLLGATE_SECRET_KEY.
FROM debian:bookworm-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/tollgate /usr/local/bin/
RUN useradd --system --user-group tollgate && install -d -m 700 -o tollgate -g tollgate /var/lib/tollgate
USER tollgate
WORKDIR /var/lib/tollgate
VOLUME /var/lib/tollgate
ENV TOLLGATE_DATA_DIR=/var/lib/tollgate TOLLGATE_LISTEN=0.0.0.0:8080
EXPOSE 8080
ENTRYPOINT ["tollgate"]
CMD ["serve"]
