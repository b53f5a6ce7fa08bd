apiVersion: v2
name: lancehms
description: A Lance catalog server beside a Hive Metastore
type: application
version: 0.1.0
appVersion: "0.1.0"
kubeVersion: ">=1.25.0-0"
keywords: [lance, hive, metastore, catalog]
