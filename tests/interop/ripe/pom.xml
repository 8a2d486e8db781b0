<?xml version="1.0" encoding="UTF-8"?>
<!-- Pins RIPE NCC's library. Maven only fetches it; the tests compile the client with javac. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>hawser</groupId>
  <artifactId>ripe-client</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <dependencies>
    <dependency>
      <groupId>net.ripe.rpki</groupId>
      <artifactId>rpki-commons</artifactId>
      <version>${rpki-commons.version}</version>
    </dependency>
  </dependencies>
</project>
