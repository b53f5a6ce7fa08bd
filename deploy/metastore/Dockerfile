# A Hive Metastore with the drivers for PostgreSQL and S3, from Apache's released jars.
FROM maven:3.9.9-eclipse-temurin-17 AS jars
WORKDIR /build
COPY pom.xml .
RUN mvn --quiet --batch-mode process-resources

FROM eclipse-temurin:17.0.16_8-jre
WORKDIR /opt/metastore
COPY --from=jars /build/target/metastore .
COPY conf conf
COPY start .
USER nobody
EXPOSE 9083
ENTRYPOINT ["./start"]
