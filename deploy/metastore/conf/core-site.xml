<configuration>
  <property><name>fs.s3a.endpoint</name><value>${env.S3_ENDPOINT}</value></property>
  <property><name>fs.s3a.endpoint.region</name><value>us-east-1</value></property>
  <property><name>fs.s3a.path.style.access</name><value>true</value></property>
  <property><name>fs.s3a.access.key</name><value>${env.AWS_ACCESS_KEY_ID}</value></property>
  <property><name>fs.s3a.secret.key</name><value>${env.AWS_SECRET_ACCESS_KEY}</value></property>
  <property><name>fs.s3a.aws.credentials.provider</name><value>org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider</value></property>
  <!-- The S3 server refuses to delete the marker of a folder that holds files, and Hadoop would retry for a minute. -->
  <property><name>fs.s3a.directory.marker.retention</name><value>keep</value></property>
</configuration>
